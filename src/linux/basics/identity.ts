export interface Identity {
  readonly processId: number;
  readonly parentId: number;
  readonly userId: number;
  readonly groupId: number;
}

export const defaultIdentity: Identity = { processId: 1000, parentId: 1, userId: 1000, groupId: 1000 };
