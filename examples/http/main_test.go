package main

func Example() {
	main()
	// Output:
	// 200 OK: hello from "/one"
	// 200 OK: hello from "/two"
}
