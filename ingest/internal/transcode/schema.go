package transcode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// Schema is a compiled schema of Avro, Protobuf or JSON. It does not change.
type Schema struct {
	// name is what messages call it.
	name  string
	fault error

	avro  *avroType
	proto *protoFile
	// message is nil in a registry's schema, where each record names its own.
	message protoreflect.MessageDescriptor
	json    *jsonType
	title   string
}

type schemaText struct {
	name string
	text []byte
}

// compile takes the main file last.
func (s *Schema) compile(ctx context.Context, language string, files []schemaText) (err error) {
	main := files[len(files)-1]
	switch language {
	case "AVRO":
		names := avroNames{}
		for i := 0; i < len(files) && err == nil; i++ {
			s.avro, err = names.parse(files[i].text, "", 0)
		}
	case "PROTOBUF":
		s.proto, err = compileProto(ctx, main.name, func(name string) []byte {
			at := slices.IndexFunc(files, func(file schemaText) bool { return file.name == name })
			if at >= 0 {
				return files[at].text
			}
			return nil
		})
	case "JSON":
		if IsObject(main.text) {
			s.json = compileJSONSchema(main.text, main.text, map[string]*jsonType{})
			_ = json.Unmarshal(Field(main.text, "title"), &s.title) // It need not have one.
		}
	default:
		err = fmt.Errorf("its type %q is none of AVRO, PROTOBUF and JSON", language)
	}
	return err
}

// Load compiles an Avro schema, or a .proto file with a message's name after a # if it has several. No path gives nil.
func Load(path string) (*Schema, error) {
	if path == "" {
		return nil, nil
	}
	s := &Schema{name: filepath.Base(path)}
	message := ""
	at := strings.LastIndex(path, ".proto#")
	if at >= 0 {
		message = path[at+len(".proto#"):]
		path = path[:at+len(".proto")]
	}
	text, err := readSchema(path)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w; give the path of an .avsc or a .proto file", err)
	case filepath.Ext(path) != ".proto":
		if err = s.compile(context.Background(), "AVRO", []schemaText{{path, text}}); err != nil {
			return nil, fmt.Errorf("%s is not an Avro schema: %w; give an .avsc or a .proto file", s.name, err)
		}
		return s, nil
	}
	open := func(name string) []byte { return findImport(path, name) }
	s.proto, err = compileProto(context.Background(), filepath.Base(path), open)
	if err != nil {
		return nil, fmt.Errorf("%s does not compile: %w; correct it, and keep its imports under its folder or one above",
			s.name, err)
	}
	if s.message, err = s.proto.messageNamed(message); err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	return s, nil
}

func readSchema(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, MaxBytes+1))
	if len(text) > MaxBytes {
		err = fmt.Errorf("%s is past the limit of %d MiB", path, MaxBytes>>20)
	}
	return text, errors.Join(err, file.Close())
}

// findImport looks in the importer's folder and in each above it, since imports start at the root of a tree of files.
func findImport(importer, name string) []byte {
	folder, err := filepath.Abs(importer)
	for err == nil && folder != filepath.Dir(folder) {
		folder = filepath.Dir(folder)
		if text, err := readSchema(filepath.Join(folder, name)); err == nil {
			return text
		}
	}
	return nil
}
