package persist

// Tick does at once what the store does four times a second.
func (s *Store) Tick() { s.locked(s.tick) }
