"""Recording a session, and what is made from recordings."""
