"""Cross sections, and the energy losses that follow from them."""
