package report

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	blockStart = regexp.MustCompile(`(?m)^\x{feff}?<!-- figures: *(\S+?) *-->`)
	markup     = regexp.MustCompile("[\\\\`*_|<>\\[\\]&]")
)

const blockEnd = "<!-- end of figures -->"

// blockNames lists the blocks of a page. A block runs from a line "<!-- figures: NAME -->" to [blockEnd].
func blockNames(page string) []string {
	var names []string
	for _, match := range blockStart.FindAllStringSubmatch(page, -1) {
		names = append(names, match[1])
	}
	return names
}

// fillBlocks replaces the text of each block, unless there is none for it.
func fillBlocks(page string, textOf func(name string) (string, error)) (string, error) {
	newline := "\n"
	if strings.Contains(page, "\r\n") {
		newline = "\r\n"
	}
	var filled strings.Builder
	for at := blockStart.FindStringSubmatchIndex(page); at != nil; at = blockStart.FindStringSubmatchIndex(page) {
		name := page[at[2]:at[3]]
		old, after, closed := strings.Cut(page[at[1]:], blockEnd)
		if !closed || blockStart.MatchString(old) {
			return "", fmt.Errorf("the figures of %s are not followed by %s", name, blockEnd)
		}
		text, err := textOf(name)
		if err != nil {
			return "", err
		}
		if text != "" {
			old = strings.ReplaceAll("\n\n"+text, "\n", newline)
		}
		filled.WriteString(page[:at[1]] + old + blockEnd)
		page = after
	}
	return filled.String() + page, nil
}

func markdownTable(t table) string {
	if len(t.Rows) == 0 {
		return ""
	}
	var b strings.Builder
	if t.Title != "" {
		fmt.Fprintf(&b, "**%s**\n\n", escape(t.Title))
	}
	for i, row := range slices.Concat([][]string{t.Header}, t.Rows) {
		for _, cell := range row {
			fmt.Fprintf(&b, "| %s ", escape(cell))
		}
		b.WriteString("|\n")
		if i == 0 {
			b.WriteString("|---" + strings.Repeat("|--:", len(row)-1) + "|\n")
		}
	}
	return b.String() + "\n"
}

func markdownList(lines []string) string {
	var b strings.Builder
	for _, line := range lines {
		fmt.Fprintf(&b, "- %s\n", escape(line))
	}
	if len(lines) > 0 {
		b.WriteString("\n")
	}
	return b.String()
}

func escape(text string) string {
	return markup.ReplaceAllString(oneLine(text), `\$0`)
}
