package userfile

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// decoder fills a value from encoding/json's tokens. That package's own
// decoding gives no position for an unknown field or a bad unit, and lets a
// repeated field pass.
type decoder struct {
	*File
	tokens *json.Decoder
}

func (f *File) decode(target any) error {
	if len(bytes.TrimSpace(f.text)) == 0 {
		return fmt.Errorf("%s: the file is empty", f.name)
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(f.text, new(json.RawMessage))); ok {
		return f.errorAt(int(syntax.Offset)-1, "not valid JSON: "+syntax.Error())
	}
	d := decoder{f, json.NewDecoder(bytes.NewReader(f.text))}
	d.tokens.UseNumber()
	if fault := d.value("", reflect.ValueOf(target).Elem()); fault != nil {
		return f.Locate(fault)
	}
	return nil
}

// next returns a token, and notes where it began as the position of path.
func (d decoder) next(path string) json.Token {
	rest := bytes.TrimLeft(d.text[d.tokens.InputOffset():], " \t\n,:")
	d.offsets[path] = len(d.text) - len(rest)
	token, _ := d.tokens.Token() // The syntax has been checked.
	return token
}

// scratch is the path of tokens that are not values.
const scratch = "."

func (d decoder) value(path string, v reflect.Value) *Fault {
	token := d.next(path)
	if token == nil && path != "" {
		delete(d.offsets, path)
		return nil
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	text, isString := token.(string)
	number, isNumber := token.(json.Number)
	if u, ok := v.Addr().Interface().(encoding.TextUnmarshaler); ok {
		if !isString && !isNumber {
			return Faultf(path, "want a quantity, in quotes")
		}
		if err := u.UnmarshalText([]byte(text + string(number))); err != nil {
			return Faultf(path, "%v", err)
		}
		return nil
	}

	var want string
	switch v.Kind() {
	case reflect.Struct:
		want = "an object, in { }"
		if token == json.Delim('{') {
			return d.object(path, v)
		}
	case reflect.Slice:
		want = "a list, in [ ]"
		if token == json.Delim('[') {
			return d.list(path, v)
		}
	case reflect.String:
		want = "text, in quotes"
		if isString {
			v.SetString(norm.NFC.String(text))
			return nil
		}
	case reflect.Bool:
		b, ok := token.(bool)
		want = "true or false"
		if ok {
			v.SetBool(b)
			return nil
		}
	case reflect.Int:
		n, err := number.Float64()
		want = "a whole number"
		if err == nil && n == float64(int32(n)) {
			v.SetInt(int64(n))
			return nil
		}
	case reflect.Float64:
		n, err := number.Float64()
		want = "a number"
		if err == nil {
			v.SetFloat(n)
			return nil
		}
	default:
		panic("userfile: cannot decode into " + v.Type().String())
	}
	return Faultf(path, "want %s", want)
}

func (d decoder) list(path string, v reflect.Value) *Fault {
	v.SetZero()
	for i := 0; d.tokens.More(); i++ {
		item, at := reflect.New(v.Type().Elem()).Elem(), path+"["+strconv.Itoa(i)+"]"
		if fault := d.value(at, item); fault != nil {
			return fault
		}
		if _, present := d.offsets[at]; !present {
			return Faultf(at, "a list cannot hold null")
		}
		v.Set(reflect.Append(v, item))
	}
	d.next(scratch)
	return nil
}

func (d decoder) object(path string, v reflect.Value) *Fault {
	var names, required, seen []string
	fields := map[string]reflect.Value{}
	for _, field := range reflect.VisibleFields(v.Type()) {
		name := field.Tag.Get("json")
		if name == "" || name == "-" {
			continue
		}
		names, fields[name] = append(names, name), v.FieldByIndex(field.Index)
		if field.Tag.Get("file") == "required" {
			required = append(required, name)
		}
	}
	for d.tokens.More() {
		key, _ := d.next(scratch).(string)
		name := strings.ToLower(strings.TrimSpace(key))
		field, known := fields[name]
		if !known || slices.Contains(seen, name) {
			d.offsets[path] = d.offsets[scratch]
			if known {
				return Faultf(path, "field %q is given twice", key)
			}
			return Faultf(path, "unknown field %q (known: %s)", key, strings.Join(names, ", "))
		}
		seen = append(seen, name)
		if fault := d.value(join(path, name), field); fault != nil {
			return fault
		}
	}
	d.next(scratch)
	for _, name := range required {
		if _, present := d.offsets[join(path, name)]; !present {
			return Faultf(path, "field %q is missing", name)
		}
	}
	return nil
}
