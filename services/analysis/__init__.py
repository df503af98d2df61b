"""KataGo's JSON analysis protocol, as a front on the engine."""
