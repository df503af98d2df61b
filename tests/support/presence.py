from sai_common.run.presence import InferenceReport, Presence, WorkerReport


def process(service, **fields):
    return Presence(
        **{"service": service, "instance": service, "pid": 1, "port": 1, "waiting_for": ""} | fields
    )


def worker(**fields):
    return process("worker", report=WorkerReport(**dict.fromkeys(WorkerReport.model_fields, 0) | fields))


def inference_server(load, bus_load):
    report = InferenceReport(backend=None, evaluations=0, load=load, bus_load=bus_load)
    return process("inference", report=report)
