"""`lcdbench live`: the camera's view and the module's controls, for setting a station up."""
