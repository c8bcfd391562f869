"""Finite elements. `contract` says what each must supply."""
