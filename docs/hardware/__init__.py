"""The fixtures' netlists, and what is made from them. `python -m docs.hardware` remakes it all."""
