"""Makes site files with the ray tracer Sionna RT, which runs in an environment of its own."""

from gbsm.tracer.process import SionnaTracer, TracerError
from gbsm.tracer.sites import trace_area, trace_route

__all__ = ["SionnaTracer", "TracerError", "trace_area", "trace_route"]
