"""FORM for thousands of limit states at once, on linearized responses."""

from .surface import ResponseSurface
