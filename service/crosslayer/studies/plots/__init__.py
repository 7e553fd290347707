"""Pictures of a plan, drawn without pyplot so that no window or global state is involved."""
