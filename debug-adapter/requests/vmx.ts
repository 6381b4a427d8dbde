import { errors } from "../errors";
import { type VmxRequests, VmxRequest } from "../protocol";
import { describeFields } from "../views/vmcs";
import type { Exchange } from "./handler";

type VmxHandlers = {
  [Command in VmxRequest]: (
    args: VmxRequests[Command]["arguments"],
    exchange: Exchange,
  ) => VmxRequests[Command]["response"];
};

export const vmxRequests: VmxHandlers = {
  [VmxRequest.State]: (_args, { session }) => session.state,

  [VmxRequest.VmcsFields]({ address }, { session: { debuggee } }) {
    if (typeof address !== "string") throw errors.badArgument("address", `text such as "0x204000"`);
    const vmcs = debuggee.machine.vmcsRegions.get(Number(address));
    if (vmcs === undefined) throw errors.unknownVmcs(address);
    return describeFields(debuggee, vmcs);
  },
};
