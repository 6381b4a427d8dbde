/** An enum member as include files spell it: Cr3Target0 is CR3_TARGET_0, GuestCr0 is GUEST_CR0. */
export function symbolOf(member: string): string {
  return member
    .replace(/(?<!^)[A-Z]/g, "_$&")
    .replace(/(?<![CD]r)\d$/, "_$&")
    .toUpperCase();
}
