// The model's own module, which `backends/javascript.py` writes into the page: functions of the state, by name.

declare const functions: Record<string, (state: Float64Array) => any>;
export = functions;
