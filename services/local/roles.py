"""The six services: each one's package, and its class."""

SERVICES = {
    "scheduler": "Scheduler",
    "inference": "InferenceServer",
    "worker": "Worker",
    "branch_selector": "BranchSelector",
    "trainer": "Trainer",
    "evaluator": "Evaluator",
}
