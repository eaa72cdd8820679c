"""The methods that labs 5 and 6 repeat."""

ONE_SHIFT = ("crude", "ris", "rris", "adis", "reduced-adis", "two-stage")
