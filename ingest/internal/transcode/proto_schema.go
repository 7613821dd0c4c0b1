package transcode

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/genproto/googleapis/type/calendarperiod"
	"google.golang.org/genproto/googleapis/type/color"
	googledate "google.golang.org/genproto/googleapis/type/date"
	"google.golang.org/genproto/googleapis/type/datetime"
	"google.golang.org/genproto/googleapis/type/dayofweek"
	"google.golang.org/genproto/googleapis/type/decimal"
	"google.golang.org/genproto/googleapis/type/expr"
	"google.golang.org/genproto/googleapis/type/fraction"
	"google.golang.org/genproto/googleapis/type/interval"
	"google.golang.org/genproto/googleapis/type/latlng"
	localizedtext "google.golang.org/genproto/googleapis/type/localized_text"
	"google.golang.org/genproto/googleapis/type/money"
	"google.golang.org/genproto/googleapis/type/month"
	phonenumber "google.golang.org/genproto/googleapis/type/phone_number"
	"google.golang.org/genproto/googleapis/type/postaladdress"
	"google.golang.org/genproto/googleapis/type/quaternion"
	"google.golang.org/genproto/googleapis/type/timeofday"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
)

// protoFile is a compiled schema.
type protoFile struct {
	protoreflect.FileDescriptor
	// times holds the integer fields that a connector's options mark as times.
	times map[protoreflect.FullName]timeType
	// codedTexts holds the types of the fields whose text stands for something else.
	codedTexts map[protoreflect.FullName]string
	// implied holds the entry types of maps that the schema does not spell out.
	implied map[protoreflect.FullName]bool
}

// compileProto takes each file from open, which gives nil for one that it lacks.
// An import that is not found counts as empty, since most such serve only options.
func compileProto(ctx context.Context, name string, open func(name string) []byte) (*protoFile, error) {
	file := &protoFile{
		times:      map[protoreflect.FullName]timeType{},
		codedTexts: map[protoreflect.FullName]string{},
		implied:    map[protoreflect.FullName]bool{},
	}
	standard := protocompile.WithStandardImports(protocompile.CompositeResolver{})
	var missing []string
	resolve := func(name string) (protocompile.SearchResult, error) {
		if found, err := standard.FindFileByPath(name); err == nil {
			return found, nil
		}
		text := open(name)
		if text == nil && googleType(name) != nil {
			return protocompile.SearchResult{Proto: protodesc.ToFileDescriptorProto(googleType(name))}, nil
		}
		if text == nil {
			builtIn, known := confluentTypes[name]
			text = []byte(`syntax = "proto3"; ` + builtIn)
			if !known {
				missing = append(missing, name)
			}
		}
		parsed, err := file.parse(name, text)
		if err == nil {
			file.strip(parsed)
		}
		return protocompile.SearchResult{Proto: parsed}, err
	}
	// One file at a time, so the resolver needs no lock.
	compiler := protocompile.Compiler{MaxParallelism: 1, Resolver: protocompile.ResolverFunc(resolve)}
	compiled, err := compiler.Compile(ctx, name)
	if err != nil && missing != nil {
		return nil, fmt.Errorf("%w (not found: %s)", err, strings.Join(missing, ", "))
	}
	if err != nil {
		return nil, err
	}
	file.FileDescriptor = compiled[0]
	return file, nil
}

// parse reads a file's text, or its descriptor in base64, which is what some clients register.
func (f *protoFile) parse(name string, text []byte) (*descriptorpb.FileDescriptorProto, error) {
	if serialized, err := base64.StdEncoding.AppendDecode(nil, text); err == nil {
		file := &descriptorpb.FileDescriptorProto{}
		err = proto.Unmarshal(serialized, file)
		file.Name = &name
		return file, err
	}
	handler := reporter.NewHandler(nil)
	tree, err := parser.Parse(name, bytes.NewReader(text), handler)
	if err != nil {
		return nil, err
	}
	result, err := parser.ResultFromAST(tree, false, handler)
	if err != nil {
		return nil, err
	}
	file := result.FileDescriptorProto()
	f.noteImplied(protoreflect.FullName(file.GetPackage()), file.GetMessageType())
	return file, nil
}

// strip leaves out what does not shape a message's bytes, so that its definitions need not be at hand.
func (f *protoFile) strip(file *descriptorpb.FileDescriptorProto) {
	file.Service, file.Extension = nil, nil
	dropCustomOptions(file.ProtoReflect())
	f.stripMessages(protoreflect.FullName(file.GetPackage()), file.GetMessageType())
	stripEnums(file.GetEnumType())
}

var connectTypeName = regexp.MustCompile(`(io\.debezium\.(time|data)|org\.apache\.kafka\.connect\.data)\.\w+`)

func (f *protoFile) stripMessages(within protoreflect.FullName, messages []*descriptorpb.DescriptorProto) {
	for _, message := range messages {
		name := within.Append(protoreflect.Name(message.GetName()))
		message.Extension = nil
		// A registry prints a map as the message of its entries, which the compiler takes only from a descriptor.
		if slices.ContainsFunc(message.GetOptions().GetUninterpretedOption(), marksMapEntry) {
			message.Options = &descriptorpb.MessageOptions{MapEntry: new(true)}
		}
		dropCustomOptions(message.ProtoReflect())
		for _, field := range message.GetField() {
			// The compiler wants one, and descriptors from generated code have none.
			field.JsonName = cmp.Or(field.JsonName, field.Name)
			options, _ := proto.Marshal(field.GetOptions()) // Options that cannot be written name no type.
			logical := string(connectTypeName.Find(options))
			fieldName := name.Append(protoreflect.Name(field.GetName()))
			if t, timed := timeTypes[logical]; timed {
				f.times[fieldName] = t
			}
			if isCodedText(logical) {
				f.codedTexts[fieldName] = logical
			}
			dropCustomOptions(field.ProtoReflect())
		}
		for _, oneof := range message.GetOneofDecl() {
			dropCustomOptions(oneof.ProtoReflect())
		}
		stripEnums(message.GetEnumType())
		f.stripMessages(name, message.GetNestedType())
	}
}

func marksMapEntry(option *descriptorpb.UninterpretedOption) bool {
	name := option.GetName()
	return len(name) == 1 && name[0].GetNamePart() == "map_entry" && option.GetIdentifierValue() == "true"
}

func stripEnums(enums []*descriptorpb.EnumDescriptorProto) {
	for _, enum := range enums {
		dropCustomOptions(enum.ProtoReflect())
		for _, value := range enum.GetValue() {
			dropCustomOptions(value.ProtoReflect())
		}
	}
}

func dropCustomOptions(element protoreflect.Message) {
	field := element.Descriptor().Fields().ByName("options")
	if !element.Has(field) {
		return
	}
	options := element.Mutable(field).Message()
	list := options.Mutable(options.Descriptor().Fields().ByName("uninterpreted_option")).List()
	kept := 0
	for i := range list.Len() {
		option, _ := list.Get(i).Message().Interface().(*descriptorpb.UninterpretedOption)
		if !slices.ContainsFunc(option.GetName(), (*descriptorpb.UninterpretedOption_NamePart).GetIsExtension) {
			list.Set(kept, list.Get(i))
			kept++
		}
	}
	list.Truncate(kept)
}

// messageNamed takes a full name, or one without the package. With none, the file must have one message.
func (f *protoFile) messageNamed(name string) (protoreflect.MessageDescriptor, error) {
	messages := f.Messages()
	if name == "" && messages.Len() == 1 {
		return messages.Get(0), nil
	}
	var found protoreflect.MessageDescriptor
	for part := range strings.SplitSeq(strings.TrimPrefix(name, string(f.Package())+"."), ".") {
		found = messages.ByName(protoreflect.Name(part))
		if found == nil {
			var choices []string
			for i := range f.Messages().Len() {
				choices = append(choices, "#"+string(f.Messages().Get(i).Name()))
			}
			return nil, fmt.Errorf("name its message after the path, with one of [%s]", strings.Join(choices, " "))
		}
		messages = found.Messages()
	}
	return found, nil
}

// A registry takes these files for granted, beside those of google/protobuf, so no reference leads to them.

var googleTypes = []protoreflect.FileDescriptor{
	calendarperiod.File_google_type_calendar_period_proto,
	color.File_google_type_color_proto,
	googledate.File_google_type_date_proto,
	datetime.File_google_type_datetime_proto,
	dayofweek.File_google_type_dayofweek_proto,
	decimal.File_google_type_decimal_proto,
	expr.File_google_type_expr_proto,
	fraction.File_google_type_fraction_proto,
	interval.File_google_type_interval_proto,
	latlng.File_google_type_latlng_proto,
	localizedtext.File_google_type_localized_text_proto,
	money.File_google_type_money_proto,
	month.File_google_type_month_proto,
	phonenumber.File_google_type_phone_number_proto,
	postaladdress.File_google_type_postal_address_proto,
	quaternion.File_google_type_quaternion_proto,
	timeofday.File_google_type_timeofday_proto,
}

// confluentTypes holds only what shapes a message's bytes. Confluent's Go module would bring its C client along.
var confluentTypes = map[string]string{
	"confluent/meta.proto":          "",
	"confluent/types/decimal.proto": `import public "confluent/type/decimal.proto";`,
	"confluent/type/decimal.proto": `package confluent.type;
		message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
	"confluent/type/variant.proto": `package confluent.type;
		message Variant { bytes metadata = 1; bytes value = 2; }`,
}

// googleType returns nil for any other file.
func googleType(name string) protoreflect.FileDescriptor {
	for _, file := range googleTypes {
		if file.Path() == name {
			return file
		}
	}
	return nil
}
