"""The sizes and rates past which a stream is refused. docs/live.md lists them.

It needs no Django, so that `holter stream` keeps to the same limits.
"""

MOST_LEADS = 16
LONGEST_LEAD_NAME = 36
LONGEST_FILE_TEXT = 1000  # of a played file's name, and of each detail of its patient
MOST_VALUES_A_SECOND = 32_000  # of all leads together: 16 leads at 2 kHz
MOST_PACKET_VALUES = 100_000  # as JSON they fit Django's limit of 2.5 MB for a body
LARGEST_VALUE = 1e9  # beyond any converter's counts
PACKETS_A_SECOND = 20
SPARE_PACKETS = 10_000  # may come at once beyond that rate, as after a lost connection
LONGEST_DAYS = 14
MOST_AHEAD_H = 48  # of the time since it was opened; a recording may be sent faster than it ran
