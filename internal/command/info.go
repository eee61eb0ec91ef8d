package command

import (
	"fmt"
	"slices"
	"strings"
)

// Info collects the lines of INFO.
type Info struct {
	text strings.Builder
}

// Add writes one line. A bool becomes 1 or 0, and a float64 gets two decimals.
func (i *Info) Add(name string, value any) {
	switch v := value.(type) {
	case bool:
		value = either(v, "1", "0")
	case float64:
		value = fmt.Sprintf("%.2f", v)
	case string:
		value = strings.NewReplacer("\r", " ", "\n", " ").Replace(v)
	}
	fmt.Fprintf(&i.text, "%s:%v\r\n", name, value)
}

// addBytes writes a size, and the same for people.
func (i *Info) addBytes(name string, n int64) {
	i.Add(name, n)
	const units = "BKMGTP"
	size, unit := float64(n), 0
	for ; size >= 1024 && unit < len(units)-1; unit++ {
		size /= 1024
	}
	i.Add(name+"_human", fmt.Sprintf(either(unit == 0, "%.0f%c", "%.2f%c"), size, units[unit]))
}

type infoSection struct {
	title     string
	onRequest bool // A plain INFO leaves it out.
	write     func(*Core, *Info)
}

// SetInfoSection replaces what the section of the given name reports.
func (c *Core) SetInfoSection(name string, write func(*Info)) {
	i := slices.IndexFunc(c.infoSections, func(s infoSection) bool { return strings.EqualFold(s.title, name) })
	c.infoSections[i].write = func(_ *Core, info *Info) { write(info) }
}

func infoReport(r *request) error {
	asked := func(name string) bool {
		return slices.ContainsFunc(r.args[1:], func(arg []byte) bool { return isWord(arg, name) })
	}
	all, usual := asked("all") || asked("everything"), len(r.args) == 1 || asked("default")
	var info Info
	for _, section := range r.core.infoSections {
		if all || usual && !section.onRequest || asked(strings.ToLower(section.title)) {
			if info.text.Len() > 0 {
				info.text.WriteString("\r\n")
			}
			info.text.WriteString("# " + section.title + "\r\n")
			section.write(r.core, &info)
		}
	}
	r.Verbatim(info.text.String())
	return nil
}
