"""HL7 v2.5.1 over MLLP: orders and changes of patients come in, and signed results go out."""
