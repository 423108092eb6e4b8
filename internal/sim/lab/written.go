package lab

import (
	"reflect"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

// A Scenario's zero field takes its default, but a zero that a file writes must
// not. So it is refused, unless its field has the tag `zero:"ok"` to say that a
// run honours it. A pointer tells zero from absent, and needs no tag.

// zeroHonourer has fields whose written zero differs from their absence.
type zeroHonourer interface {
	// honourZeros is told which fields, by their names in a file, are written as zero.
	honourZeros(zero map[string]bool) *fault
}

// settleZeros honours or refuses each zero that s was decoded from.
func (s *Scenario) settleZeros(data []byte) *fault {
	value := reflect.ValueOf(s).Elem()
	written := reflect.New(withPointers(value.Type()))
	if _, err := userfile.Decode("", data, written.Interface()); err != nil {
		return userfile.Faultf("", "%v", err)
	}
	return settle(value, written)
}

func fileFields(t reflect.Type) (fields []reflect.StructField) {
	for _, field := range reflect.VisibleFields(t) {
		if name := field.Tag.Get("json"); name != "" && name != "-" {
			fields = append(fields, field)
		}
	}
	return fields
}

// withPointers returns a type like t, in which a field that a file leaves out is nil.
func withPointers(t reflect.Type) reflect.Type {
	switch {
	case t.Kind() == reflect.Pointer:
		return withPointers(t.Elem())
	case t.Kind() == reflect.Slice:
		return reflect.SliceOf(withPointers(t.Elem()))
	case t.Kind() != reflect.Struct || t == reflect.TypeFor[userfile.Version]():
		return t
	}
	var fields []reflect.StructField
	for _, field := range fileFields(t) {
		fields = append(fields, reflect.StructField{Name: field.Name, Tag: field.Tag, Type: reflect.PointerTo(withPointers(field.Type))})
	}
	return reflect.StructOf(fields)
}

// settle walks a value beside its like from withPointers.
func settle(value, written reflect.Value) *fault {
	value, written = reflect.Indirect(value), reflect.Indirect(written)
	if value.Kind() == reflect.Struct {
		return settleFields(value, written)
	}
	for i := 0; value.Kind() == reflect.Slice && i < value.Len(); i++ {
		if f := settle(value.Index(i), written.Index(i)); f != nil {
			return f.Within("[%d]", i)
		}
	}
	return nil
}

func settleFields(object, written reflect.Value) *fault {
	zero := map[string]bool{}
	for i, field := range fileFields(object.Type()) {
		name, value := field.Tag.Get("json"), object.FieldByIndex(field.Index)
		if written.Field(i).IsNil() || value.Kind() == reflect.Struct {
			continue
		}
		zero[name] = value.IsZero()
		// A required field has no default, and its own check knows the range.
		if zero[name] && field.Tag.Get("zero") != "ok" && field.Tag.Get("file") != "required" {
			return refuseZero(name, value.Kind())
		}
		if f := settle(value, written.Field(i)); f != nil {
			return f.Within("%s", name)
		}
	}
	if h, ok := object.Addr().Interface().(zeroHonourer); ok {
		return h.honourZeros(zero)
	}
	return nil
}

func refuseZero(field string, kind reflect.Kind) *fault {
	if kind == reflect.String {
		return userfile.Faultf(field, "cannot be empty: give a name, or leave the field out")
	}
	return userfile.Faultf(field, "cannot be zero: give more, or leave the field out")
}

func (l *Link) honourZeros(zero map[string]bool) *fault {
	l.unbuffered = zero["queue"]
	return nil
}

// Traffic that is never off is steady, as it is without either field.
func (*Cross) honourZeros(zero map[string]bool) *fault {
	return unless(zero["off"] || !zero["on"], "on", `cannot be zero, unless "off" is too`)
}

func (f *Flow) honourZeros(zero map[string]bool) *fault {
	if zero["deadline"] {
		f.Deadline = units.Duration(time.Nanosecond) // Any delay at all is late.
	}
	return nil
}
