package main

func Example() {
	main()
	// Unordered output:
	// commands: 10 messages, 1000 bytes
	// readings: 50 messages, 10000 bytes
	// backup: 2 messages, 8388608 bytes
}
