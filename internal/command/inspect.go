package command

var dataDebugCommands = []command{}
