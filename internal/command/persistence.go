package command

var persistenceCommands = []command{}

var persistenceDebugCommands = []command{}
