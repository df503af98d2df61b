"""The model, the net file and the inference back ends.

To add a block: write a function in `tower.py` that lists its layers, and name it in `_BLOCKS` and in `Block`
of `config/net.py`.

A kind of layer: give it a class in `tower.py`, and a case in `Model._tower_layer` and in `_add_layer` of
`graph.py`. Our kernels and ONNX Runtime's int8 decline it, with a line in the log, until they get a case too.

An input plane: name a new set in `Planes` and `PLANE_COUNTS`, since stored nets keep theirs, and fill it in
`plane_words.py`. It must follow from the packed position, which is all that is stored.

A loss: put its target in `FIELDS` of the trainer's `samples.py`, with how it turns, and fill it in
`make_samples`. Add the term in `losses.py` and its weight in `config/training.py`, and give stored runs a
weight of 0 in `run/identity.py`.
"""
