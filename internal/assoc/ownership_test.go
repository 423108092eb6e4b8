package assoc_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// source is this package, type-checked without its imports. What involves those
// stays unknown, and is of no interest here.
type source struct {
	positions *token.FileSet
	files     []*ast.File
	pkg       *types.Package
	info      types.Info
}

func readSource(t *testing.T) *source {
	s := &source{positions: token.NewFileSet()}
	s.info = types.Info{Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}}
	names, err := filepath.Glob("*.go")
	require.NoError(t, err)
	for _, name := range names {
		if !strings.HasSuffix(name, "_test.go") {
			file, err := parser.ParseFile(s.positions, name, nil, 0)
			require.NoError(t, err)
			s.files = append(s.files, file)
		}
	}
	s.pkg, _ = (&types.Config{Error: func(error) {}}).Check("assoc", s.positions, s.files, &s.info)
	return s
}

// owners maps each field to its struct. A struct without methods is left out: it
// is a plain record, which belongs to whoever holds it.
func (s *source) owners() map[types.Object]string {
	owners := map[types.Object]string{}
	for _, name := range s.pkg.Scope().Names() {
		named, ok := s.pkg.Scope().Lookup(name).Type().(*types.Named)
		if !ok || named.Obj().Name() != name || named.NumMethods() == 0 {
			continue
		}
		if fields, ok := named.Underlying().(*types.Struct); ok {
			for field := range fields.Fields() {
				owners[field] = name
			}
		}
	}
	return owners
}

// fieldsChangedBy returns the selectors of a target such as a.b[i].c, the last
// first. A change to a local copy has none.
func (s *source) fieldsChangedBy(target ast.Expr) (fields []*ast.Ident) {
	for {
		switch e := target.(type) {
		case *ast.SelectorExpr:
			fields, target = append(fields, e.Sel), e.X
		case *ast.IndexExpr:
			target = e.X
		case *ast.Ident:
			if root := s.info.Uses[e]; root != nil && len(fields) == 1 {
				if _, isCopy := root.Type().Underlying().(*types.Struct); isCopy {
					return nil
				}
			}
			return fields
		default:
			return fields
		}
	}
}

// actsFor returns the name of a method's receiver, or of what a function makes.
func actsFor(f *ast.FuncDecl) string {
	list := f.Recv
	if list == nil {
		list = f.Type.Results
	}
	if list == nil {
		return ""
	}
	name, _, _ := strings.Cut(strings.TrimPrefix(types.ExprString(list.List[0].Type), "*"), "[")
	return name
}

func targetsOf(node ast.Node) []ast.Expr {
	switch statement := node.(type) {
	case *ast.AssignStmt:
		return statement.Lhs
	case *ast.IncDecStmt:
		return []ast.Expr{statement.X}
	}
	return nil
}

func TestOnlyItsOwnTypeChangesAField(t *testing.T) {
	s := readSource(t)
	owners, checked := s.owners(), 0
	check := func(f *ast.FuncDecl, target ast.Expr) {
		for _, field := range s.fieldsChangedBy(target) {
			if owner, ok := owners[s.info.Uses[field]]; ok {
				checked++
				assert.Equal(t, owner, actsFor(f), "%v changes %s.%s", s.positions.Position(field.Pos()), owner, field.Name)
				return
			}
		}
	}
	for _, file := range s.files {
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok {
				for node := range ast.Preorder(f) {
					for _, target := range targetsOf(node) {
						check(f, target)
					}
				}
			}
		}
	}
	require.Greater(t, checked, 100, "assignments found")
}

func TestNoPartKnowsTheAssociation(t *testing.T) {
	s := readSource(t)
	fields := 0
	for name, object := range s.info.Defs {
		if v, ok := object.(*types.Var); ok && v.IsField() {
			fields++
			assert.NotContains(t, v.Type().String(), "assoc.Association", s.positions.Position(name.Pos()))
		}
	}
	require.Greater(t, fields, 100, "fields found")
}
