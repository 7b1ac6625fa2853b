// Floor is a function that does nothing. Its cold start is the lower bound for any Go function.
package main

import "github.com/aws/aws-lambda-go/lambda"

func main() {
	lambda.Start(func() (map[string]int, error) { return map[string]int{"statusCode": 200}, nil })
}
