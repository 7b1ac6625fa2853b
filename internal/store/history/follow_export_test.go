package history

// SeenCount returns how many events f keeps in memory.
func (f *Follower) SeenCount() int { return len(f.seen) }
