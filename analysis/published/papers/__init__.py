"""One module a paper, which opens with the ways in which it departs from the paper.

We worked from each paper's text, without its figures. A guess fills a silence, and a change
differs from what is stated. Detector thresholds were set on DS1; nothing was chosen on DS2.

In all five:

- Change: training ends with the budget, not after the paper's epochs or by its stopping rule. The
  last weights are scored, so validation shares go unused.
- Guess: Adam, with gradients clipped and a rate that warms up for 30 steps and falls to zero over
  the last quarter of the budget.
- Change: all networks but the R-R-R method's two compute in bfloat16 where the processor has it.
- Guess: a segment's offset is removed, and the lead is MLII, or the first in the two records
  without it.
"""

from analysis.published.papers import jeon, kurniawan, pomprapa, rrr, seitanidis

MODELS = {
    model.name: model
    for model in (
        jeon.BASELINE,
        jeon.LIGHT,
        rrr.MODEL,
        pomprapa.MODEL,
        kurniawan.MODEL,
        seitanidis.MODEL,
    )
}
