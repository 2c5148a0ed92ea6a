// Prints bytes from encoding/gob, each with what it should be shown as.
//
//	go run make.go | gzip -n > go.jsonl.gz
package main

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"os"
	"strings"
	"time"
)

type Line struct {
	Sku string
	N   int
}

type Order struct {
	Customer string
	Paid     bool
	Total    float64
	Lines    []Line
	Tags     map[string]int
	Next     *Order
}

type Odd struct {
	Least int64
	Most  uint64
	When  time.Time
	Big   *big.Int
	Raw   []byte
	Pair  [2]int
	ByID  map[int]string
	Root  complex128
}

type Box struct{ Inside, After any }

func add(name string, value any, want string) {
	var out bytes.Buffer
	if err := gob.NewEncoder(&out).Encode(value); err != nil {
		panic(err)
	}
	row := map[string]any{"layer": "gob", "name": name, "hex": fmt.Sprintf("%x", out.Bytes()), "want": json.RawMessage(want)}
	if err := json.NewEncoder(os.Stdout).Encode(row); err != nil {
		panic(err)
	}
}

func wrapped(value any) *any { return &value }

func main() {
	gob.Register(Line{})
	gob.Register(Box{})
	gob.Register(time.Time{})
	gob.Register(map[string]any{})
	when := time.Date(2026, 3, 1, 11, 0, 5, 123456789, time.FixedZone("", 3600))
	const zeros = `"Paid":false,"Total":0,"Tags":{},"Next":null`
	for _, n := range []int{0, 1, 16, 300} {
		lines, shown := make([]Line, n), make([]string, n)
		for i := range lines {
			lines[i] = Line{"book", i % 9}
			shown[i] = fmt.Sprintf(`{"$type":"Line","Sku":"book","N":%d}`, i%9)
		}
		add(fmt.Sprint(n, " lines"), Order{Customer: "ada", Lines: lines},
			`{"$type":"Order","Customer":"ada","Lines":[`+strings.Join(shown, ",")+`],`+zeros+`}`)
	}
	add("recursive", Order{Paid: true, Total: -12.5, Tags: map[string]int{"a": -1}, Next: &Order{Customer: "bo"}},
		`{"$type":"Order","Customer":"","Paid":true,"Total":-12.5,"Tags":{"a":-1},"Lines":[],
		"Next":{"$type":"Order","Customer":"bo","Lines":[],`+zeros+`}}`)
	add("odd", Odd{math.MinInt64, math.MaxUint64, when, new(big.Int).Lsh(big.NewInt(-1), 70), []byte{0, 255}, [2]int{0, 300}, map[int]string{7: "x"}, 1 + 2i},
		`{"$type":"Odd","Least":"-9223372036854775808","Most":"18446744073709551615","When":"2026-03-01T10:00:05.123456789Z",
		"Big":"-1180591620717411303424","Raw":{"hex":"00ff"},"Pair":[0,300],"ByID":[{"key":7,"value":"x"}],"Root":{"real":1,"imag":2}}`)
	add("string", "customer", `"customer"`)
	add("long string", strings.Repeat("x", 70000), `"`+strings.Repeat("x", 70000)+`"`)
	add("slice", []int{1, 2, 3}, `[1,2,3]`)
	add("interface", wrapped(Line{"book", 2}), `{"$type":"main.Line","Sku":"book","N":2}`)
	add("nested interfaces", wrapped(Box{Box{Line{"book", 2}, when}, map[string]any{"n": 7, "none": nil}}),
		`{"$type":"main.Box","Inside":{"$type":"main.Box","Inside":{"$type":"main.Line","Sku":"book","N":2},
		"After":"2026-03-01T10:00:05.123456789Z"},"After":{"n":7,"none":null}}`)
}
