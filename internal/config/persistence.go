package config

// Persistence holds the settings of snapshots and the append-only log.
type Persistence struct {
	Dir        string
	Save       []string
	AppendOnly bool
}

func (p *Persistence) settings() []Setting {
	return []Setting{
		{Name: "dir", Default: ".", Value: text(&p.Dir), traits: protected,
			Help: "The directory that holds the data."},
		{Name: "save", Value: words(&p.Save), traits: manyWords | addsUp,
			Help: "Pairs of seconds and changes after which to take a snapshot."},
		{Name: "appendonly", Default: "no", Value: boolean(&p.AppendOnly),
			Help: "Keep a log of every change."},
	}
}
