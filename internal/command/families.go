package command

// family is a group of commands that share a file, and a heading in the reference.
type family struct {
	group    string // The name that COMMAND DOCS gives it.
	commands []command
}

// families is the whole command table.
func families() []family {
	return []family{
		{"hash", fieldDeadlineCommands},
		{"hash", hashCommands},
		{"string", stringCommands},
		{"generic", keyCommands},
		{"generic", dumpCommands},
		{"transactions", transactionCommands},
		{"pubsub", pubSubCommands},
		{"connection", connectionCommands},
		{"connection", clientCommands},
		{"server", databaseCommands},
		{"server", serverCommands},
		{"server", introspectionCommands},
		{"server", debugCommands},
		{"server", persistenceCommands},
	}
}
