"""The goal `chaos`: a shadowing graph along a saddle cycle and one homoclinic loop."""
