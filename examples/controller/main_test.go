package main

func Example() {
	main()
	// Output: received 2000000 bytes
}
