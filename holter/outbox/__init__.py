"""What is still to be sent to another system: events for the webhook, and HL7 results."""
