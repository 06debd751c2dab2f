"""Every option of a link: its definition, its parser, and the rules that span options."""
