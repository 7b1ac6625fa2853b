// Package jq runs users' jq expressions with limits on time, size and nesting. An expression cannot
// read the environment or a file. Its memory use cannot be limited.
//
// Start at [Compile]. [Decode] converts JSON to an input, and [Encode] converts a result to JSON.
package jq

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/itchyny/gojq"
)

// The limits on running an expression.
const (
	MaxTime  = time.Second
	MaxSize  = 6 << 20 // of an input or a value, in bytes
	MaxDepth = 1000    // of lists and objects inside each other
)

// The errors for exceeding a limit.
var (
	ErrTooSlow  = errors.New("it ran for over a second")
	ErrTooLarge = errors.New("it is over 6 MB")
	ErrTooDeep  = errors.New("it is nested over 1,000 deep")
)

// An Expression is a compiled expression. It is safe for concurrent use.
type Expression struct {
	query *gojq.Query
	code  *gojq.Code
}

// IsAssignment reports whether the whole expression is an assignment with "=".
func (e *Expression) IsAssignment() bool { return e.query.Op == gojq.OpAssign }

// IsStringLiteral reports whether the whole expression is one string literal.
func (e *Expression) IsStringLiteral() bool {
	term := e.query.Term
	return term != nil && term.Type == gojq.TermTypeString && len(term.SuffixList) == 0
}

// A SyntaxError is the cause and the position of an error in an expression.
type SyntaxError struct {
	Line, Column int
	cause        string
	lineText     string
}

// Error quotes at most a name from the expression, since the rest may contain a secret.
func (e *SyntaxError) Error() string {
	return fmt.Sprintf("%s at line %d, column %d", e.cause, e.Line, e.Column)
}

// Pointer returns the line that has the error, and below it a caret at the error's column.
func (e *SyntaxError) Pointer() string {
	return strings.ReplaceAll(e.lineText, "\t", " ") + "\n" + strings.Repeat(" ", e.Column-1) + "^"
}

// Compile compiles an expression that may use the variables, each named with its "$".
// Any error is a [*SyntaxError].
func Compile(text string, variables []string) (*Expression, error) {
	query, err := gojq.Parse(text)
	if err != nil {
		return nil, parseError(text, err)
	}
	code, err := gojq.Compile(query, gojq.WithVariables(variables))
	if err != nil {
		return nil, compileError(text, err)
	}
	return &Expression{query, code}, nil
}

func parseError(text string, err error) *SyntaxError {
	parse, ok := errors.AsType[*gojq.ParseError](err)
	if !ok {
		return errorAt(text, 0, "it is not jq")
	}
	offset := min(max(parse.Offset-len(parse.Token), 0), len(text))
	first, _ := utf8.DecodeRuneInString(text[offset:])
	switch {
	case parse.Token == "":
		return errorAt(text, len(strings.TrimRight(text, " \t\r\n")), "it ends too early")
	case first == '\'' && (offset == 0 || strings.HasPrefix(text, "jq ")):
		return errorAt(text, offset, "give only what is between the single quotes, which begin")
	case first > unicode.MaxASCII && !unicode.IsPrint(first):
		return errorAt(text, offset, "it has an invisible character, such as a no-break space,")
	case first == '&', first == '|' && strings.HasSuffix(text[:offset], "|"):
		return errorAt(text, offset, `write "and" or "or" in place of the && or ||`)
	case strings.ContainsRune("'‘’“”", first):
		return errorAt(text, offset, `jq takes only straight double quotes, and there is another`)
	}
	return errorAt(text, offset, "it has something unexpected")
}

// compileError locates the name from a gojq error such as "function not defined: name/1".
func compileError(text string, err error) *SyntaxError {
	_, name, _ := strings.Cut(err.Error(), ": ")
	name, _, _ = strings.Cut(name, "/")
	if strings.Contains(err.Error(), "missing query") {
		return errorAt(text, len(strings.TrimRight(text, " \t\r\n")), "it has only comments or definitions, and ends")
	}
	if !strings.Contains(err.Error(), "not defined: ") {
		return errorAt(text, 0, "it uses a module or a second input, which are not available,")
	}
	return errorAt(text, max(strings.Index(text, name), 0), err.Error())
}

func errorAt(text string, offset int, cause string) *SyntaxError {
	lineStart := strings.LastIndexByte(text[:offset], '\n') + 1
	lineText, _, _ := strings.Cut(text[lineStart:], "\n")
	return &SyntaxError{
		Line: strings.Count(text[:offset], "\n") + 1, Column: utf8.RuneCountInString(text[lineStart:offset]) + 1,
		cause: cause, lineText: strings.TrimSuffix(lineText, "\r"),
	}
}

// A RunError is a failure of the expression itself.
type RunError struct {
	// Detail is jq's own message. It may quote the input, so it must not reach a log.
	Detail string
}

func (*RunError) Error() string { return "jq reported an error" }

// Run returns the expression's first results, at most limit of them. The variables are in the order
// given to [Compile]. Callers test for [*RunError] and [ErrTooSlow].
func (e *Expression) Run(ctx context.Context, input any, variables []any, limit int) ([]any, error) {
	limited, cancel := context.WithTimeout(ctx, MaxTime)
	defer cancel()

	// gojq's built-in functions ignore the context, so run in a goroutine that can be abandoned.
	var values []any
	ended := make(chan error, 1)
	go func() {
		var err error
		values, err = collect(e.code.RunWithContext(limited, input, variables...), limit)
		ended <- err
	}()
	select {
	case err := <-ended:
		if err == nil || limited.Err() == nil {
			return values, err
		}
	case <-limited.Done():
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, ErrTooSlow
}

func collect(results gojq.Iter, limit int) (values []any, err error) {
	defer func() {
		if value := recover(); value != nil {
			err = &RunError{fmt.Sprint(value)}
		}
	}()
	for len(values) < limit {
		value, ok := results.Next()
		if !ok {
			break
		}
		halt, isHalt := value.(*gojq.HaltError)
		if isHalt && halt.Value() == nil {
			break
		}
		if err, ok := value.(error); ok {
			return nil, &RunError{err.Error()}
		}
		values = append(values, value)
	}
	return values, nil
}
