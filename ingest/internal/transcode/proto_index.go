package transcode

import (
	"fmt"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
)

// noteImplied notes the entry types that the parser has made up for a text's maps.
func (f *protoFile) noteImplied(within protoreflect.FullName, messages []*descriptorpb.DescriptorProto) {
	for _, message := range messages {
		name := within.Append(protoreflect.Name(message.GetName()))
		if message.GetOptions().GetMapEntry() {
			f.implied[name] = true
		}
		f.noteImplied(name, message.GetNestedType())
	}
}

// counting says whether a writer counts an entry type among the nested messages.
type counting func(f *protoFile, entry protoreflect.FullName) bool

// asDeclared is the registry's own way, and Java's: a message counts if the schema spells it out.
func asDeclared(f *protoFile, entry protoreflect.FullName) bool { return !f.implied[entry] }

// otherwise is the way of writers that count by another form of the schema than the one they register.
func otherwise(f *protoFile, entry protoreflect.FullName) bool { return f.implied[entry] }

// indexedMessage reads the path to a message that follows a schema's id: a count, then an index at each depth.
func (f *protoFile) indexedMessage(data []byte, counts counting) (protoreflect.MessageDescriptor, []byte, error) {
	r := avroReader{data: data}
	messages := f.Messages()
	count := r.long()
	switch {
	case r.err != nil:
		return nil, nil, r.err
	case count == 0 && messages.Len() > 0:
		return messages.Get(0), r.data, nil
	case count <= 0:
		return nil, nil, fmt.Errorf("it has %d message indexes", count)
	}
	var found protoreflect.MessageDescriptor
	for range count {
		at := r.long()
		if r.err != nil {
			return nil, nil, r.err
		}
		found = f.messageAt(messages, at, counts)
		if found == nil || found.IsMapEntry() {
			return nil, nil, fmt.Errorf("it has message %d, and the schema has no such one", at)
		}
		messages = found.Messages()
	}
	return found, r.data, nil
}

func (f *protoFile) messageAt(all protoreflect.MessageDescriptors, at int64, counts counting,
) protoreflect.MessageDescriptor {
	for i := range all.Len() {
		message := all.Get(i)
		if message.IsMapEntry() && !counts(f, message.FullName()) {
			continue
		}
		if at == 0 {
			return message
		}
		at--
	}
	return nil
}
