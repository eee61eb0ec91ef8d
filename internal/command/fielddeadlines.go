package command

var fieldDeadlineCommands = []command{}
