package rdb

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const year2100 = 4102444800000

// dataset maps "db key" to a value in a form that can be compared.
type dataset map[string]*item

type item struct {
	db       int
	key      string
	deadline int64
	value    string
	fields   map[string]fieldItem
}

type fieldItem struct {
	value    string
	deadline int64
}

func (d dataset) at(db int, key string) *item {
	id := fmt.Sprint(db, " ", key)
	if d[id] == nil {
		d[id] = &item{db: db, key: key, fields: map[string]fieldItem{}}
	}
	return d[id]
}

func (d dataset) add(e *Entry) error {
	it := d.at(e.DB, string(e.Key))
	it.deadline, it.value = e.Deadline, string(e.Value)
	for _, f := range e.Fields {
		it.fields[string(f.Name)] = fieldItem{string(f.Value), f.Deadline}
	}
	return nil
}

func (it *item) all(yield func(Field) bool) {
	for _, name := range slices.Sorted(maps.Keys(it.fields)) {
		if !yield(Field{Name: []byte(name), Value: []byte(it.fields[name].value), Deadline: it.fields[name].deadline}) {
			return
		}
	}
}

func (it *item) dump() []byte {
	if len(it.fields) == 0 {
		return DumpString([]byte(it.value))
	}
	return DumpHash(it.all)
}

func (d dataset) file(t testing.TB, dialect Dialect) []byte {
	var out bytes.Buffer
	w := NewWriter(&out, dialect)
	for _, id := range slices.Sorted(maps.Keys(d)) {
		it := d[id]
		if len(it.fields) == 0 {
			w.String(it.db, []byte(it.key), []byte(it.value), it.deadline)
			continue
		}
		var shape Shape
		for field := range it.all {
			shape.Add(field.Deadline)
		}
		w.Hash(it.db, []byte(it.key), it.deadline, shape)
		for field := range it.all {
			w.Field(field)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func readAll(file []byte) (dataset, Summary, error) {
	got := dataset{}
	summary, err := Read(bytes.NewReader(file), int64(len(file)), got.add, nil)
	return got, summary, err
}

func wantSame(t *testing.T, got, want dataset) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("got %d keys, want %d", len(got), len(want))
	}
	for id, it := range want {
		if fmt.Sprint(got[id]) != fmt.Sprint(it) {
			t.Errorf("key %q:\n got %.400q\nwant %.400q", id, fmt.Sprint(got[id]), fmt.Sprint(it))
		}
	}
}

// sample reaches every encoding of a string and of a list's element, given a
// peer whose packing limits are those of peerFlags.
func sample(fieldDeadlines bool) dataset {
	texts := []string{"", "\x00\r\n\xff", "007", "-0", "+1", "1.5", "9223372036854775808"}
	for bits := range 63 {
		for _, n := range []int64{1<<bits - 1, 1 << bits, -1 << bits, -1<<bits - 1} {
			if slices.Contains([]int{0, 2, 4, 7, 12, 15, 23, 31, 62}, bits) {
				texts = append(texts, strconv.FormatInt(n, 10))
			}
		}
	}
	texts = append(texts, "12", "13", strconv.FormatInt(math.MinInt64, 10))
	for _, n := range []int{63, 64, 125, 126, 253, 254, 4095, 4096, 16377, 16378, 16379, 16384} {
		texts = append(texts, strings.Repeat("abcdefg", n)[:n])
	}

	d := dataset{}
	for i, text := range texts {
		name := strconv.Itoa(i)
		d.at(0, "string"+name).value = text
		d.at(0, "small").fields[name] = fieldItem{value: text}
		d.at(3, "small volatile").fields[text] = fieldItem{name, int64(i%3) * (year2100 + int64(i))}
	}
	for i := range batchFields + 1 {
		d.at(15, "large volatile").fields[strconv.Itoa(i)] = fieldItem{"v", int64(min(i%4, 1)) * (year2100 - int64(i*i*i))}
		if i < 200 {
			d.at(0, "large").fields["f"+strconv.Itoa(i)] = fieldItem{value: strconv.Itoa(-i)}
		}
	}
	d.at(0, "").value = "the empty key"
	d.at(0, "string1").deadline = year2100 + 1
	d.at(15, "large volatile").deadline = year2100 + 2
	if !fieldDeadlines {
		maps.DeleteFunc(d, func(id string, _ *item) bool { return strings.HasSuffix(id, "volatile") })
	}
	return d
}
