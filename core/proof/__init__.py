"""The maths of proving a result: how far it moved from what played before."""
