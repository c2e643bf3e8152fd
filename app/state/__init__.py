"""What a visitor has chosen, and its forms as editor fields, a link and a script. No widgets."""
