"""Every pair of the options that change a task's problem is honoured, warned of or refused."""
