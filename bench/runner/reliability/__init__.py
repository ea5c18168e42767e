"""Steps a reliability campaign: drives the chamber, guides the operator and retests."""
