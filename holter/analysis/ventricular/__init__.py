"""Overrules the beats' labels where the rhythm over seconds says otherwise: in VT, asystole and noise."""
