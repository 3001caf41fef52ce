"""What is safe. Nothing outside this package has a say.

`gate.certify` is the one place that makes a certificate, in exact arithmetic. `region` answers the same
question in floating point, quickly, so that strategies can search; the gate checks what they find.
"""
