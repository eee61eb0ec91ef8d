package command

var engineErrors = []errorText{}
