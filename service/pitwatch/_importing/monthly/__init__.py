"""How a file joins the exports that came before it: what it covers, replaces and bridges."""
